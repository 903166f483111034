/** A script for a page, which runs `code` at the start of each of its workers. */
export const inWorkers = (code) => `{
  const urlOf = (text) => URL.createObjectURL(new Blob([text], { type: 'text/javascript' }));
  window.Worker = class extends Worker {
    constructor(url, options) {
      super(urlOf('import "' + urlOf(${JSON.stringify(code)}) + '"; import "' + url + '";'), options);
    }
  };
}`;
