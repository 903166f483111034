declare module '*.wgsl' {
  const shader: import('./reflection.ts').Shader;
  export default shader;
}
