import { serve } from '../../threads/serve.ts';
import { decodeKtx2Level } from './decode-level.ts';

serve(decodeKtx2Level, ({ levels }) => levels);
