// Whatever is listed here has been released. Add to it; never take from it.
const words = (text) => text.trim().split(/\s+/);
const lists = (table) => Object.fromEntries(Object.entries(table).map(([name, text]) => [name, words(text)]));

const SETTINGS = `budgetBytes cinematic cpuCacheBytes fadeRate feedback forceLevel frozen lodBias marginBytes
  maxLoadsInFlight maxResidentLevels minResidentLevels mode orphanSeconds readbackDelayFrames reserveBytes
  uploadBytesPerFrame decodeBytes fitBy tolerance`;
const STREAMER_OPTIONS = `${SETTINGS} maxMaterials maxTextures onNotice onReallocate compress onNeedsRender
  transcoderUrl tiles`;
const TEXTURE_SETTINGS = 'boost cinematicLevels group lodBias lossless whole';
const HTTP_OPTIONS = 'fetch timeoutSeconds ranges';
const RESIZE_OPTIONS = 'fullSize resizedUrl';
const ADAPTER_OPTIONS = `${STREAMER_OPTIONS} ${HTTP_OPTIONS} ${RESIZE_OPTIONS}`;
const MAP_OPTIONS = `${TEXTURE_SETTINGS} ${RESIZE_OPTIONS} alphaCutoff alphaMode levels name usage`;
const ADAPTER = 'dispose loadTexture streamer textureOf update';
const INSTANCES = `add boost count countUsing dynamic estimate estimateBoosted moveBy remove setDistanceMultiplier
  setTransform estimateWithin`;

/** What each entry exports at run time. */
export const EXPORTS = lists({
  mipstream: `FEEDBACK_FORMAT MeshInstances TextureStreamer fileSlice fileSource openFile proceduralSource
    recommendedFeatures samplingWgsl uvDensity suggestBudget`,
  'mipstream/console': 'StreamerConsole',
  'mipstream/inspector': 'StreamerInspector',
  'mipstream/three': 'ThreeStreamer StreamedTextureLoader gltfPlugin',
  'mipstream/worker': 'WorkerMeshInstances',
  'mipstream/babylon': 'BabylonStreamer',
  'mipstream/babylon-umd': 'BabylonStreamer',
  'mipstream/playcanvas': 'PlayCanvasStreamer',
  'mipstream/webgpu': 'WebGPUStreamer',
});

/** The members of classes, options, settings and results, by entry and type. */
export const MEMBERS = {
  mipstream: lists({
    TextureStreamer: `addMaterial addProvider addTexture bindGroup bindGroupLayout configure configureGroup
      configureTexture destroy diagnostics feedbackAttachment feedbackViewport force groups isSettled markDrawn
      prestreamView readFeedback refreshFeedback release removeMaterial removeProvider removeTexture retryFailed
      setDevice settings statistics textures update updateMaterial usesFeedback whenLoaded drawFeedback feedbackSlice
      removeView sceneChanged tileSampling`,
    StreamerOptions: STREAMER_OPTIONS,
    StreamerSettings: SETTINGS,
    GroupSettings: 'boost coarsestLevel finestLevel forced lodBias priority',
    TextureSettings: TEXTURE_SETTINGS,
    TextureOptions: `${TEXTURE_SETTINGS} dimension errorPlaceholder name placeholder`,
    StreamedTexture: `bytes bytesFrom error estimatedLod finestSampledLod gpuTexture grantedLevel height levelCount
      lodBias name residentLevel sampledLod settings shownLevel streamType version view wantedLevel width
      estimatedError leftOutLevels lodMinClamp needsSamplingCode tiles`,
    TextureTiles: 'finestLevel granted resident tileBytes wanted wholeLevel',
    TileSampling: 'bindGroup bindGroupLayout wgsl',
    MaterialOptions: 'name reportsFeedback slots metalness roughness',
    MaterialSlot:
      'maxAnisotropy mipFilter texture uvScale uvSet weight kind strength lossless addressModeU addressModeV',
    StreamedMaterial: 'id version',
    View: 'boost cut direction fovY height otherViews position width announcesChanges feedback id preparing',
    FeedbackPass: 'blended depthClearValue opaque viewId',
    FeedbackSlice: 'from to targetHeight targetWidth height scale width x y hasMore',
    OtherView: 'boost fovY height position',
    Viewpoint: 'isMain pixelSize x y z viewId',
    FeedbackViewport: 'height scale width x y',
    DemandProvider: 'close count countUsing dynamic estimate estimateBoosted estimateWithin',
    MeshInstances: INSTANCES,
    MeshMetrics: 'max min uvDensities',
    LoadOptions: 'onProgress timeoutSeconds',
    LoadResult: 'complete overBudget',
    Notice: 'message severity',
    HttpOptions: HTTP_OPTIONS,
    FileSourceOptions: `${HTTP_OPTIONS} alphaCutoff alphaMode mimeType name usage levels ${RESIZE_OPTIONS}`,
    ResizeOptions: RESIZE_OPTIONS,
    ImageLevelFiles: 'detail files height width',
    ByteFile: 'forget read size whole',
    ProceduralOptions: 'format height name parameters wgsl width',
    TextureSource: 'close load name open opensWhole',
    TextureShape: 'fileBytes flipX flipY format height layers levelCount rendered scratch signed swizzle width detail',
    TextureDetail: 'average mean shares worst',
    SourceContext: 'device',
    LevelBand: 'firstRow mipLevel rowCount scratch texture',
    Statistics: `budgetNeededBytes bytesPerSecond cameraMotion cpuCacheBytes diskBytes feedbackAgeFrames fullBytes
      grantedBytes instances latencyMs nonStreamingBytes overBudgetBytes panics poolBytes readbackInFlight
      reallocations requests residentBytes residentBytesByGroup residentBytesByType streamedFrameBytes
      streamedTotalBytes temporaryBytes temporaryTextures textures texturesAtLevel texturesStreaming texturesWanting
      texturesWithoutTail underBudgetBytes updateMs wantedBytes workingBudgetBytes leftOutBytes scratchBytes
      texturesMeasuring memory tiles viewBudgetBytes`,
    "Statistics['memory']": 'cacheBytes decodeBytes feedbackBytes fileBytes gpuBytes retiringBytes totalBytes',
    "Statistics['requests']": 'cancelled completed failed loading queued staged uploading',
    "Statistics['reallocations']": 'failed grown shrunk',
    Diagnostics: 'blurred misconfigured notes',
    "Diagnostics['blurred'][number]": 'missingLevels name pixels reason',
    "Diagnostics['misconfigured'][number]": 'kind message name',
  }),
  'mipstream/console': lists({ StreamerConsole: 'complete run' }),
  'mipstream/inspector': lists({ StreamerInspector: 'dispose' }),
  'mipstream/three': lists({
    ThreeStreamer: 'dispose gltfPlugin streamer textureOf update loadTexture withImages',
    LoadTextureOptions: `${MAP_OPTIONS} manager`,
    ThreeStatistics: 'unstreamedBytes',
    ThreeStreamerOptions: `${ADAPTER_OPTIONS} waitForImages`,
  }),
  'mipstream/babylon': lists({
    BabylonStreamer: ADAPTER,
    BabylonStreamerOptions: `${ADAPTER_OPTIONS} waitForImages`,
    BabylonTextureOptions: `${MAP_OPTIONS} invertY noMipmap samplingMode useSRGBBuffer`,
  }),
  'mipstream/playcanvas': lists({
    PlayCanvasStreamer: ADAPTER,
    PlayCanvasStreamerOptions: `${ADAPTER_OPTIONS} waitForImages`,
    PlayCanvasTextureOptions: `${MAP_OPTIONS} addressU addressV anisotropy magFilter minFilter mipmaps srgb`,
  }),
  'mipstream/webgpu': lists({
    WebGPUStreamer: `${ADAPTER} createTexture`,
    WebGPUStreamerOptions: `${ADAPTER_OPTIONS} canvas`,
    WebGPUTextureOptions: `${MAP_OPTIONS} flipY premultiplyAlpha`,
    WebGPUCamera: 'projection view',
  }),
  'mipstream/worker': lists({ WorkerMeshInstances: `${INSTANCES} close` }),
};

/** The words that a type of the main entry may be. */
export const CHOICES = lists({
  StreamingMode: 'hybrid feedback distance full',
  StreamType: 'feedback static dynamic forced lastRenderTime orphaned none',
  "FileSourceOptions['usage']": 'color normal data',
  "FileSourceOptions['alphaMode']": 'opaque mask blend',
  "TextureOptions['dimension']": '2d 2d-array cube',
  "MaterialSlot['mipFilter']": 'linear nearest none',
  "Statistics['cameraMotion']": 'none moving turning',
  "Diagnostics['blurred'][number]['reason']": 'budget loading clamp error tolerance',
  "StreamerSettings['fitBy']": 'error pixels',
  SlotKind: 'color normal roughness metalness occlusion data',
  "Notice['severity']": 'error warning info',
  "Diagnostics['misconfigured'][number]['kind']": `no-mips cannot-shrink too-large unused forced-long
    top-levels-unsampled uncompressed untiled`,
});

export const GROUPS = words('world skybox ui lightmap shadowmap character');

/** One use of each WGSL name, with its released types. */
export const WGSL_USES = [
  'mipstreamBegin(0u, position);',
  'let a: vec4f = mipstreamSample(0u, plane, linear, position.xy);',
  'let b: vec4f = mipstreamSampleArray(1u, layers, linear, position.xy, 0u);',
  'let c: vec4f = mipstreamSampleCube(2u, cube, linear, position.xyz);',
  'let d: f32 = mipstreamPrepare(3u, position.xy, position.zw).lod;',
  'let e: f32 = mipstreamPrepare(3u, position.xy, position.zw).bias;',
  'let f: vec2f = mipstreamLevels(0u);',
  'let g: bool = mipstreamSeesThrough(0u, position);',
  'let h: vec2u = mipstreamFeedback();',
  'mipstreamReport();',
];
export const WGSL_OVERRIDES = words('mipstreamSeparatePass mipstreamStreaming');

/** Each command's flags, with the values that they take. */
export const CLI_FLAGS = lists({
  bake: `--codec=auto --codec=etc1s --codec=uastc --quality=fast --quality=normal --quality=best --usage=color
    --usage=normal --usage=data --jobs=1 --force --glb --overwrite --max-error=20 --alpha=mask --wrap=repeat
    --codec=avif --alpha=blend --alpha=opaque --wrap=clamp --wrap=mirror`,
  inspect: '--json',
  measure: `--path=path.json --budget=64 --json --html=report.html --size=640x360 --anisotropy=8 --step=0.5
    --tolerance=1 --compress --tiles`,
});

export const NPM_SCRIPTS = words(
  `start build test lint typecheck prepare soak bench bench:bake bench:three bench:files soak:policy test:unit
  test:firefox test:engines bench:engines bench:footprint bench:downloads docs:api`,
);

/** The demo's URL parameters, each with values other than its default. */
export const URL_PARAMETERS = lists({
  scene: 'gallery-small scene.glb',
  mode: 'feedback distance full',
  view: 'albedo resident sampled missing estimate type fade error tiles',
  compare: 'full fade settings',
  'right.mode': 'distance',
  tiles: '1',
  tab: 'none controls textures diagnostics console',
  camera: '0,1,2,3,4,5,60',
  budget: '0.5',
  margin: '8',
  reserve: '8',
  fade: '0',
  anisotropy: '1 16',
  lodBias: '-1.5',
  minLevels: '9',
  maxLevels: '9',
  wipe: '0.25',
  bandwidth: '50',
  latency: '100',
  readbackDelay: '5',
  feedback: '0 false',
  freeze: '1 true',
  gui: '0',
  manual: '1',
  seeThrough: '1',
  tolerance: '1',
  compress: '1',
  fitBy: 'pixels',
});
export const URL_DEFAULTS = 'scene=gallery&mode=hybrid&view=shaded&compare=off&tab=charts';

/** `window.demo`, and the fields of what its methods return. */
export const DEMO = lists({
  members: 'ready setCamera step settle textures command tour measure',
  texture: 'name width height wantedLevel grantedLevel residentLevel shownLevel bytes',
  tourKey: 'time position target fovY',
  measurement: 'budgetNeededBytes textures',
  measuredTexture: 'name width height sampledLevel wantedBytes fullBytes',
});

export const CONSOLE_COMMANDS = [
  'stat streaming',
  'stat streamingdetails',
  ...words(`help ListStreamingTextures ListTextures InvestigateTexture TrackTexture UntrackTexture ListTrackedTextures
    TextureGroups DumpTextureStreamingStats ForceTexture ForceMip Budget`),
];
