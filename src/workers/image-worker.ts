import { decodeImage } from '../sources/image/decode.ts';
import { serve } from './serve.ts';

serve(decodeImage, ({ levels }) => levels);
