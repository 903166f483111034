import { element } from '../../inspector/dom.ts';
import type { LocalFiles } from '../scene/open-scene.ts';

/** Calls `open` with whatever is dropped on the page: files, folders or both. */
export function acceptDrops(open: (files: LocalFiles) => void, onError: (error: unknown) => void): void {
  addEventListener('dragover', (event) => {
    event.preventDefault();
    document.body.classList.add('dropping');
  });
  addEventListener('dragleave', () => document.body.classList.remove('dropping'));
  addEventListener('drop', (event) => {
    event.preventDefault();
    document.body.classList.remove('dropping');
    const files: LocalFiles = new Map();
    // The items are gone once this handler returns, so take them all before waiting for any.
    const reads = [...(event.dataTransfer?.items ?? [])].map((item) => {
      const entry = item.webkitGetAsEntry();
      const file = item.getAsFile();
      return entry?.isDirectory ? collect(entry, files) : file && files.set(file.name, file);
    });
    Promise.all(reads).then(() => open(files), onError);
  });
}

export function pickFiles(kind: 'files' | 'folder', open: (files: LocalFiles) => void): void {
  const input = element('input', { type: 'file', [kind === 'folder' ? 'webkitdirectory' : 'multiple']: '' });
  input.addEventListener('change', () => {
    open(new Map([...(input.files ?? [])].map((file) => [file.webkitRelativePath || file.name, file])));
  });
  input.click();
}

async function collect(entry: FileSystemEntry, files: LocalFiles): Promise<void> {
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
    files.set(entry.fullPath.slice(1), file);
    return;
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  // A folder is listed in batches, until an empty one.
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return;
    await Promise.all(batch.map((child) => collect(child, files)));
  }
}
