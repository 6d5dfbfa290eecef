import { posix } from 'node:path';
import { misuse } from '../../support/errors.js';

export interface Preset {
  /** Extensions of the files that go to the bucket. */
  large: string[];
  /** Extensions of the files that people edit, and that cannot be merged. */
  lockable: string[];
  sidecars: string[];
  /** What the tool generates, as ignore rules. One that starts with a slash is from the project's folder. */
  ignored: string[];
}

const words = (text: string) => text.split(' ');

/** What artists save. Programs export the others, and must be able to write them. */
const SOURCE_ART = words('psd psb kra xcf spp blend max ma mb ztl');
const PICTURES = words('png jpg jpeg tga tif tiff exr hdr bmp gif webp dds');
const MODELS = words('fbx obj dae glb gltf abc usd usdc usdz');
const SOUND_AND_VIDEO = words('wav mp3 ogg aif aiff flac mp4 mov webm ogv avi');
const ART = [...SOURCE_ART, ...PICTURES, ...MODELS, ...SOUND_AND_VIDEO, ...words('ttf otf ico')];
/** A small one is as likely to be a setting as to be data. */
const TABLES = words('csv tsv jsonl');
const UNREAL = words('uasset umap ubulk upk udk');

export const PRESETS = {
  // Scenes and prefabs are text, and stay with git.
  unity: {
    large: [...ART, ...words('iff pict unitypackage')],
    lockable: ['unity', 'prefab', 'fbx', ...SOURCE_ART],
    sidecars: ['.meta'],
    ignored: words(
      '/[Ll]ibrary/ /[Tt]emp/ /[Oo]bj/ /[Ll]ogs/ /[Bb]uild/ /[Bb]uilds/ /UserSettings/ /*.csproj /*.sln .vs/',
    ),
  },
  unreal: {
    large: [...UNREAL, ...ART],
    lockable: [...UNREAL, 'fbx', ...SOURCE_ART],
    sidecars: [],
    ignored: words(
      '/Binaries/ /DerivedDataCache/ /Intermediate/ /Saved/ /Plugins/**/Binaries/ /Plugins/**/Intermediate/ /*.sln .vs/',
    ),
  },
  // The text forms, .tscn and .tres, stay with git.
  godot: {
    large: [...words('scn res material anim mesh lmbake'), ...ART],
    lockable: ['tscn', 'scn', 'res', 'fbx', ...SOURCE_ART],
    sidecars: ['.import', '.uid'],
    ignored: ['/.godot/', '*.translation'],
  },
  blender: {
    large: ['vdb', ...ART],
    lockable: SOURCE_ART,
    sidecars: [],
    ignored: ['*.blend[0-9]', '*.blend[0-9][0-9]', '*.blend@'],
  },
  ml: {
    large: [
      ...words(
        'safetensors pt pth ckpt onnx gguf h5 hdf5 keras pb tflite bin msgpack pkl pickle joblib npy npz',
      ),
      ...words('parquet arrow feather tfrecord tar gz zip zst'),
      ...TABLES,
      ...words('png jpg jpeg tif tiff webp wav mp3 flac mp4'),
    ],
    lockable: [],
    sidecars: [],
    ignored: ['__pycache__/', '.ipynb_checkpoints/', '.venv/'],
  },
} satisfies Record<string, Preset>;

export type PresetName = keyof typeof PRESETS;

/** Whether any preset has the file's extension in that list, and its name alone so says what kind of file it is. */
export function hasPresetExtension(path: string, list: 'large' | 'lockable'): boolean {
  const extension = posix.extname(path).slice(1).toLowerCase();
  return (
    !TABLES.includes(extension) &&
    Object.values<Preset>(PRESETS).some((preset) => preset[list].includes(extension))
  );
}

export function findPreset(name: string | undefined): Preset | undefined {
  const [, preset] = Object.entries(PRESETS).find(([each]) => each === name?.toLowerCase()) ?? [];
  if (preset ?? name === undefined) return preset;
  throw misuse(`there is no preset "${name}"`, `use one of ${Object.keys(PRESETS).join(', ')}`);
}
