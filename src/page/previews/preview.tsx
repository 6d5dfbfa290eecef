import { useState } from 'preact/hooks';
import type { FileInfo } from '../../serve/browse/answers.js';
import { extensionOf, mediaTypeOf } from '../../serve/browse/media.js';
import { Await, enlarge } from '../parts.js';
import { rawUrl, readBytes, useLoad } from '../server.js';
import { Tensors } from './tensors.js';
import { Rows, Text } from './text.js';

export function Preview({ file }: { file: FileInfo }) {
  const type = mediaTypeOf(file.path);
  if (extensionOf(file.path) === 'safetensors') return <Tensors file={file} />;
  if (type === 'text/plain') return <Text file={file} />;
  if (type.startsWith('text/')) return <Rows file={file} />;
  if (type.startsWith('application/')) return <p class="empty">There is no preview for this kind of file.</p>;
  return <Media key={rawUrl(file)} file={file} type={type} />;
}

function Media({ file, type }: { file: FileInfo; type: string }) {
  const [hasFailed, setFailed] = useState(false);
  const [pixels, setPixels] = useState('');
  const common = { src: rawUrl(file), onError: () => setFailed(true) };
  if (hasFailed) return <Failure file={file} />;
  if (type.startsWith('audio/'))
    return (
      <div class="stage">
        <audio {...common} controls preload="metadata" />
      </div>
    );
  if (type.startsWith('video/'))
    return (
      <div class="stage">
        <video {...common} controls preload="metadata" />
      </div>
    );
  return (
    <>
      <div class="stage checks">
        <img
          {...common}
          alt={file.path}
          onLoad={({ currentTarget: picture }) => {
            enlarge(picture, 384);
            setPixels(`${picture.naturalWidth} × ${picture.naturalHeight} pixels`);
          }}
        />
      </div>
      <p class="quiet">{pixels}</p>
    </>
  );
}

/** An element does not say why it failed. A request for the first byte does, if the fault is the store's. */
export async function explainFailure(file: FileInfo): Promise<never> {
  await readBytes(file, 0, 1);
  throw new Error(`This browser cannot show ${file.path}.`);
}

function Failure({ file }: { file: FileInfo }) {
  return <Await value={useLoad(rawUrl(file), () => explainFailure(file))}>{() => null}</Await>;
}
