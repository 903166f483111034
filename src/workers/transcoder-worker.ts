import { decodeKtx2Level } from '../sources/ktx2/decode-level.ts';
import { serve } from './serve.ts';

serve(decodeKtx2Level, ({ levels }) => levels);
