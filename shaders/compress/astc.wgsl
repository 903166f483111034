// ASTC 4x4 with one partition: RGB or RGBA, with one plane of weights or two. The bits that the weights leave decide
// how fine the endpoints are, so each of the four has its grid.
// #include fit-line.wgsl

// An index into `Tables.grids`.
alias Grid = u32;
const GRID_192 = 0u;
const GRID_160 = 1u;
const GRID_48 = 2u;

// src/sources/compress/astc-tables.ts fills it.
struct Tables {
  // For each grid and each byte: the nearest value of the grid, and above that its low bits and its trit or quint.
  grids: array<u32, 768>,
  // The bits for five trits, and for three quints, by the number that they are the digits of.
  trits: array<u32, 243>,
  quints: array<u32, 125>,
}

@group(0) @binding(3) var<storage, read> tables: Tables;

fn spacingOf(grid: Grid) -> vec4f {
  return vec4f(select(2.0, 6.0, grid == GRID_48));
}

fn snap(value: vec4f, grid: Grid) -> vec4f {
  let at = 256u * grid + vec4u(round(value));
  return vec4f(vec4u(tables.grids[at.x], tables.grids[at.y], tables.grids[at.z], tables.grids[at.w]) & vec4u(255u));
}

// The format's integer sequence: each value's low bits, each followed by a part of the bits for its group's digits.
fn putEndpoints(low: vec4f, high: vec4f, count: u32, grid: Grid) {
  let hasQuints = grid == GRID_160;
  let groupSize = select(5u, 3u, hasQuints);
  var entries: array<u32, 10>;
  for (var at = 0u; at < count; at++) {
    entries[at] = tables.grids[256u * grid + u32(select(low, high, (at & 1u) == 1u)[at / 2u])];
  }
  for (var first = 0u; first < count; first += groupSize) {
    var number = 0u;
    for (var at = first + groupSize; at > first; at--) {
      number = number * select(3u, 5u, hasQuints) + (entries[at - 1u] >> 16u);
    }
    var digitBits = select(tables.trits[number], tables.quints[number % 125u], hasQuints);
    for (var at = first; at < min(first + groupSize, count); at++) {
      let length = (select(0x12122u, 0x223u, hasQuints) >> (4u * (at - first))) & 15u;
      put((entries[at] >> 8u) & 255u, 6u - grid);
      put(digitBits & ((1u << length) - 1u), length);
      digitBits >>= length;
    }
  }
}

// `own` is the line of `channel`. With one plane there is no such channel, and it is not used.
fn putBlock(isOpaque: bool, channel: u32, fittedOthers: Line, fittedOwn: Line, grid: Grid) {
  let isOwn = LANES == vec4u(channel);
  let span = select(fittedOthers.high - fittedOthers.low, fittedOwn.high - fittedOwn.low, isOwn);
  // A first endpoint that is the brighter would ask for blue contraction.
  let reverses = span.r + span.g + span.b < 0.0;
  let others = reversedIf(reverses, fittedOthers);
  let own = reversedIf(reverses, fittedOwn);
  let hasTwoPlanes = channel < 4u;

  // The weights run from the block's top bit down.
  for (var at = 0u; at < 16u; at++) {
    put(pointOf(others, at), countOneBits(others.steps));
    put(select(0u, pointOf(own, at), hasTwoPlanes), select(0u, 2u, hasTwoPlanes));
  }
  bits = reverseBits(bits.wzyx);
  bitCount = 0u;
  // The block mode for 4x4 weights of that range, and after one partition, the endpoint mode.
  put(select(select(0x53u, 0x242u, isOpaque), 0x442u, hasTwoPlanes), 13u);
  put(select(12u, 8u, isOpaque), 4u);
  putEndpoints(select(others.low, own.low, isOwn), select(others.high, own.high, isOwn), select(8u, 6u, isOpaque), grid);
  bits.y |= (channel & 3u) << 30u;
}

@compute @workgroup_size(WORKGROUP_SIDE, WORKGROUP_SIDE)
fn astc(@builtin(global_invocation_id) id: vec3u) {
  if (!readBlock(id.xy)) {
    return;
  }
  let isOpaque = least.a == 255.0;
  let split = bestSplit(select(4u, 3u, isOpaque));
  let splitGrid = select(GRID_48, GRID_160, isOpaque);

  // One call in a loop, since compilers copy a function into each place that calls it.
  let stored = vec4f(1.0, 1.0, 1.0, f32(!isOpaque));
  var masks = array(stored, stored - only(split.channel), only(split.channel));
  var lines: array<Line, 3>;
  var splits = crossesCutoff();
  for (var turn = 0; turn < 3; turn++) {
    lines[turn] = fitLine(masks[turn], select(3u, select(7u, 15u, isOpaque), turn == 0), select(splitGrid, GRID_192, turn == 0));
    if (!splits && lines[0].squaredError < 0.8 * (errorOf(split, 4.0, 4.0) + 0.3)) {
      break;
    }
    splits = splits || (turn == 2 && lines[1].squaredError + lines[2].squaredError < lines[0].squaredError);
  }
  putBlock(isOpaque, select(4u, split.channel, splits), lines[u32(splits)], lines[2], select(GRID_192, splitGrid, splits));
  writeBlock(id.xy);
}
