import { useState } from 'preact/hooks';
import type { FileInfo } from '../../serve/browse/answers.js';
import { extensionOf, isModel, isPicture, mediaTypeOf } from '../../serve/browse/media.js';
import { Await } from '../parts.js';
import { loadPicture } from '../pictures/load.js';
import { ModelView } from '../pictures/model.js';
import { PictureView } from '../pictures/viewer.js';
import { explainFailure, rawUrl, useLoad } from '../server.js';
import { Tensors } from './tensors.js';
import { Rows, Text } from './text.js';

export function Preview({ file }: { file: FileInfo }) {
  const type = mediaTypeOf(file.path);
  if (isPicture(file.path)) return <Still file={file} />;
  if (isModel(file.path)) return <ModelView file={file} />;
  if (extensionOf(file.path) === 'safetensors') return <Tensors file={file} />;
  if (type.endsWith('csv') || type.endsWith('separated-values')) return <Rows file={file} />;
  return /^(audio|video)/.test(type) ? (
    <Player key={rawUrl(file)} file={file} type={type} />
  ) : (
    <Text file={file} />
  );
}

function Still({ file }: { file: FileInfo }) {
  const picture = useLoad(rawUrl(file), (signal) => loadPicture(file, signal));
  return <Await value={picture}>{(found) => <PictureView picture={found} alt={file.path} />}</Await>;
}

function Player({ file, type }: { file: FileInfo; type: string }) {
  const [hasFailed, setFailed] = useState(false);
  const common = {
    src: rawUrl(file),
    controls: true,
    preload: 'metadata' as const,
    onError: () => setFailed(true),
  };
  if (hasFailed) return <Failure file={file} />;
  return <div class="stage">{type.startsWith('audio/') ? <audio {...common} /> : <video {...common} />}</div>;
}

function Failure({ file }: { file: FileInfo }) {
  return <Await value={useLoad(rawUrl(file), () => explainFailure(file))}>{() => null}</Await>;
}
