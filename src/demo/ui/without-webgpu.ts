import picture from '../../../docs/same-budget.jpg';
import { element } from '../../inspector/dom.ts';

const ALT =
  'One view of the gallery, twice in the same budget: blurred with every image shrunk, and sharp with mipstream.';

/** What a visitor with no WebGPU gets in place of the demo. */
export function withoutWebGpu(): Node[] {
  const link = (href: string, text: string): Node => element('a', { href }, text);
  return [
    element(
      'p',
      {},
      'mipstream itself also works on WebGL 2: ',
      link('examples/three-webgl/index.html', 'open the WebGL example'),
      ', or ',
      link('docs/index.html', 'read the docs'),
      '. The demo shows this:',
    ),
    element('img', { src: picture, alt: ALT }),
  ];
}
