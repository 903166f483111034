// The policy's tuned constants. `npm run bench -- --only ablation` replays recorded paths with each heuristic switched
// off, and shows what a change here does. The weights of a material's slots are a table of their own, in slot-visibility.ts.

// When feedback is taken.

/** Seconds from one sample's start to the next, in a turn. New things come into view fastest then. */
export const TURNING_SAMPLE_SECONDS = 1 / 15;
/** The same after any other change. No sample is spread over longer. */
export const CHANGING_SAMPLE_SECONDS = 0.1;
/** The same at rest. With a sweep and a slow readback, a new object is then noticed within half a second. */
export const RESTING_SAMPLE_SECONDS = 0.24;
/** Seconds over which an exact sweep is spread, so that no frame is much slower than the others. */
export const EXACT_SWEEP_SECONDS = 0.15;
/** Seconds between exact sweeps at rest. They find a small object that every sample has missed. */
export const EXACT_PERIOD_SECONDS = 4;
/** Changes may call for this many exact sweeps in a row, and then for one a second, which bounds an animation's cost. */
export const EXACT_BURST = 3;
/** The largest share of a sweep that one frame draws while the camera is not still, however slow the frames are. */
export const MAX_SLICE_SHARE = 0.5;
/** Seconds without a step after which a camera is still. A shorter pause is the gap between two reports of a mouse. */
export const STILL_SECONDS = 0.1;
/** Seconds after which feedback is stale, and the estimator takes over. */
export const STALE_SECONDS = 0.8;
/** A readback takes some frames, however long they are. So no frame ages the feedback by more seconds than this. */
export const MAX_AGEING_SECONDS = 1 / 15;

// What feedback has seen.

/** Seconds for which an LOD stands after the last sample that had it. Samples take that long to come round to a speck. */
export const HOLD_SECONDS = 3.2;
/** A texture with this many pixels is in every sample, so a sample without it shows that it has gone. */
export const UNMISSABLE_PIXELS = 8192;
/** Seconds by which the pixel counts trail the samples, whose noise would otherwise swap levels. */
export const COUNT_SECONDS = 0.12;
/** Levels by which an LOD must move to be followed. It is over one step of the feedback, so a shake moves nothing. */
export const LOD_DEAD_BAND = 0.09;

// Cuts, after which earlier feedback says nothing.

/** Radians of turn in one frame. */
export const CUT_ANGLE = Math.PI / 5;
/** A factor of zoom in one frame. */
export const CUT_ZOOM = 1.4;
/** The mean change of the estimates in one frame, in levels. Only a teleport causes so much. */
export const CUT_LEVELS = 0.4;

// Loading ahead.

/** Seconds of rest through which motion lasts, such as a glance between two turns. */
export const PAUSE_SECONDS = 0.75;
/** Radians a second, about 40 degrees, from which a camera is turning. Feedback keeps up with a slower turn. */
export const TURNING_RATE = 0.7;
/** Seconds over which the rate of turn is smoothed, to even out a mouse. */
export const SWING_SECONDS = 0.06;
/** Seconds of a turn that are looked ahead: about the time that a level takes to load. */
export const TURN_AHEAD_SECONDS = 0.3;
/** In a turn, the worth of a level that is out of sight, against one that is seen. The turn may stop, or find it hidden. */
export const TURN_WEIGHT = 1 / 12;
/** The estimate is of the nearest point, seen head on. What is out of sight is expected to be this many levels coarser. */
export const PREFETCH_LEVELS_COARSER = 2;
/** Seconds of an approach that are looked ahead: feedback's age, and the time that a level takes to load and fade in. */
export const LEAD_SECONDS = 0.65;
/** The least and the most levels to load ahead of an approach. Less is a shake. */
export const LEAST_LEAD = 0.05;
export const MAX_LEAD = 1;

// What a level is worth.

/** A granted level is displaced only by one that is worth this many times as much, so that near ties do not thrash. */
export const HYSTERESIS = 1.6;
/** Seconds unseen after which a texture's levels are worth `FORGOTTEN_WEIGHT`. It is one step, so that a scene can rest. */
export const FORGOTTEN_SECONDS = 10;
export const FORGOTTEN_WEIGHT = 1 / 16;
/** The exponent of an estimated error, against a typical one. Detail is known for a whole level, of which a view may see another part. */
export const ERROR_TRUST = 0.75;
/** The squared error that a blurred pixel counts for, whatever its detail. So where little would show, few pixels lack a level. */
export const PIXEL_ERROR = 4;
/** The most that this adds for each of a level's bytes, so that the visible error decides in a small budget. */
export const MOST_PIXEL_ERROR_PER_BYTE = 1 / 64;
/** The share of a level's squared detail that reaches the picture. Bilinear filtering alone leaves 4/9 of noise. */
export const FILTERED_SHARE = 0.4;

// What `tolerance` leaves out.

/** Pixels past which each is allowed less error, since error on a large surface adds up over the picture. */
export const LARGE_PIXELS = 128 * 128;
/** A region's detail stands out as far as it is over this many times the mean. Less is masked by its surroundings. */
export const MASKING = 4;
/** What stands out in one region may be this many times the tolerance. */
export const REGION_ALLOWANCE = 3;
/** With this many pixels at a level, they may well hold all of its worst region. */
export const REGION_PIXELS = 1024;

// Loading.

/** Frames of upload by which loaded bytes may run ahead. More would keep a better level waiting. */
export const STAGED_FRAMES = 2;
/** Seconds between the levels of a guess, so that it cannot run far ahead of the feedback that may disown it. */
export const GUESS_SECONDS = 0.08;

// Tiles.

/** The share of the budget that the whole levels of tiled textures may take. A fast turn shows them until tiles come. */
export const WHOLE_SHARE = 1 / 8;
/** The share of a cache that is kept free beside it. It carries the coarser tiles over when the cache changes size. */
export const CACHE_MARGIN = 1 / 8;
/** With memory to spare, a cache holds this many times its tiles. A zoom through one level needs as much. */
export const CACHE_SLACK = 4;
/** The factor by which a cache's size must be wrong before it is changed: at rest, and while a camera moves. */
export const CACHE_TOLERANCE = { still: 9 / 8, moving: 2 };
/** Seconds after its last sample for which a tile is still wanted, and in which its pixels fall to 1/e. */
export const TILE_HOLD_SECONDS = 0.5;
/** The share of a resting sample that must be of unknown tiles to show that the scene has changed. */
export const TILE_NEWS_SHARE = 1 / 32;
