// Half of the Basis transcoder is tables whose rows resemble each other. Stored by column, they compress 40% better.
import loadWabt from 'wabt';

/** The bytes of a row in those tables: 6 selector ranges by 10 mappings, of 4 bytes each. */
const ROW_BYTES = 240;
/** The Apache licence asks a changed file to say so. */
const NOTICE = 'Changed by mipstream: the data is stored in another order, and restored at the start.';

/** What a module's memory holds before any of its exports is called. */
export function initialMemory(wasm: Uint8Array): Buffer {
  const module = new WebAssembly.Module(new Uint8Array(wasm));
  const functions = new Proxy({}, { get: () => () => {} });
  const { exports } = new WebAssembly.Instance(module, new Proxy({}, { get: () => functions }));
  const memory = Object.values(exports).find((value) => value instanceof WebAssembly.Memory);
  if (!memory) throw new Error('The module exports no memory.');
  return Buffer.from(memory.buffer);
}

/** The same module with its data stored by column, and a start function that puts every byte back. */
export async function repackWasm(wasm: Uint8Array): Promise<Uint8Array> {
  const memory = initialMemory(wasm);
  const rows = Math.ceil((memory.findLastIndex(Boolean) + 1) / ROW_BYTES);
  const size = rows * ROW_BYTES;
  const columns = Buffer.alloc(size).map((_, at) => memory[(at % rows) * ROW_BYTES + Math.floor(at / rows)]);
  // The columns lie just past the place of the rows, and are wiped as they are read.
  const additions = `
    (data (i32.const ${size}) "${Buffer.from(columns).toString('hex').replace(/../g, '\\$&')}")
    (func $restore (local $at i32)
      (loop $next
        (i32.store8
          (i32.add
            (i32.mul (i32.rem_u (local.get $at) (i32.const ${rows})) (i32.const ${ROW_BYTES}))
            (i32.div_u (local.get $at) (i32.const ${rows})))
          (i32.load8_u offset=${size} (local.get $at)))
        (i32.store8 offset=${size} (local.get $at) (i32.const 0))
        (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 1))) (i32.const ${size})))))
    (start $restore)`;
  const wabt = await loadWabt();
  const fields = wabt
    .readWasm(new Uint8Array(wasm), {})
    .toText({})
    .trimEnd()
    .slice(0, -1)
    .replace(/^ *\(data .*/gm, '');
  const { buffer } = wabt.parseWat('repacked.wat', `${fields}${additions})`).toBinary({});
  const customSection = Buffer.from([0, NOTICE.length + 1, NOTICE.length, ...Buffer.from(NOTICE)]);
  const repacked = Buffer.concat([buffer, customSection]);
  if (!initialMemory(repacked).equals(memory)) throw new Error('The repacked module starts with another memory.');
  return repacked;
}
