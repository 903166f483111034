import { serve } from '../../threads/serve.ts';
import { decodeImage } from './decode.ts';

serve(decodeImage, (decoded) => decoded?.levels ?? []);
