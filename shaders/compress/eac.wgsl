// EAC, for one or two channels on the devices that have ASTC: every one of those has this too.
// #include block.wgsl

// The format's sixteen tables, a digit for each offset above the base. Those below are their mirror images about -0.5.
const OFFSETS = array(
  0xe852u, 0xc962u, 0xc741u, 0xc531u, 0xb752u, 0xa862u, 0xa763u, 0xa742u,
  0x9751u, 0x9741u, 0x9731u, 0x9641u, 0x9632u, 0x9210u, 0x8753u, 0x8642u);

struct Ramp {
  table: u32,
  base: f32,
  // An eighth is stored as 0.
  multiplier: f32,
  // The values are `middle` plus or minus each of `distances`.
  middle: f32,
  distances: vec4f,
}

// On the scale of the base, which counts eights of an 11-bit value and starts from 4.
fn scaled(texel: vec4f, channel: u32) -> f32 {
  return texel[channel] * (2047.0 / 255.0 / 8.0) - 0.5;
}

fn rampOf(table: u32, low: f32, high: f32) -> Ramp {
  let offsets = vec4f((vec4u(OFFSETS[table]) >> (4u * LANES)) & vec4u(15u)) + 0.5;
  let ideal = (high - low) / (2.0 * offsets.w);
  let multiplier = select(clamp(round(ideal), 1.0, 15.0), 0.125, ideal < 0.2);
  let base = clamp(round((low + high + multiplier) / 2.0), 0.0, 255.0);
  return Ramp(table, base, multiplier, base - multiplier / 2.0, offsets * multiplier);
}

fn missesOf(ramp: Ramp, value: f32) -> vec4f {
  return abs(abs(value - ramp.middle) - ramp.distances);
}

fn leastOf(values: vec4f) -> f32 {
  return min(min(values.x, values.y), min(values.z, values.w));
}

fn putChannel(channel: u32) {
  var values: array<f32, 16>;
  for (var at = 0u; at < 16u; at++) {
    values[at] = scaled(texels[at], channel);
  }
  var best: Ramp;
  var leastError = 1e9;
  for (var table = 0u; table < 16u; table++) {
    let ramp = rampOf(table, scaled(least, channel), scaled(most, channel));
    var error = 0.0;
    for (var at = 0u; at < 16u; at++) {
      let miss = leastOf(missesOf(ramp, values[at]));
      error += miss * miss;
    }
    if (error < leastError) {
      leastError = error;
      best = ramp;
    }
  }
  // From the low end of the number: the texels, last column first.
  for (var at = 15; at >= 0; at--) {
    let value = values[4 * (at & 3) + (at >> 2u)];
    let misses = missesOf(best, value);
    put(u32(leastOf(select(vec4f(3.0), vec4f(LANES), misses == vec4f(leastOf(misses))))) + select(0u, 4u, value > best.middle), 3u);
  }
  put(best.table | (u32(best.multiplier) << 4u) | (u32(best.base) << 8u), 16u);
}

// Each half is stored with its high byte first.
fn swapBytes() {
  let pairs = (bits.yxwz << vec4u(16u)) | (bits.yxwz >> vec4u(16u));
  bits = ((pairs & vec4u(0x00ff00ffu)) << vec4u(8u)) | ((pairs >> vec4u(8u)) & vec4u(0x00ff00ffu));
}

@compute @workgroup_size(WORKGROUP_SIDE, WORKGROUP_SIDE)
fn r11(@builtin(global_invocation_id) id: vec3u) {
  if (readBlock(id.xy)) {
    putChannel(tile.channels.x);
    swapBytes();
    writeHalfBlock(id.xy);
  }
}

@compute @workgroup_size(WORKGROUP_SIDE, WORKGROUP_SIDE)
fn rg11(@builtin(global_invocation_id) id: vec3u) {
  if (readBlock(id.xy)) {
    for (var half = 0; half < 2; half++) {
      putChannel(tile.channels[half]);
    }
    swapBytes();
    writeBlock(id.xy);
  }
}
