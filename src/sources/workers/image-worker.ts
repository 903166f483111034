import { decodeImage } from '../image/decode.ts';
import { serve } from './serve.ts';

serve(decodeImage);
