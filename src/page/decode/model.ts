import {
  Box3,
  DirectionalLight,
  LoadingManager,
  PerspectiveCamera,
  PMREMGenerator,
  Scene,
  Vector3,
  WebGLRenderer,
} from 'three';
import { RoomEnvironment } from 'three/addons/environments/RoomEnvironment.js';
import { GLTFLoader } from 'three/addons/loaders/GLTFLoader.js';
import type { Angle } from './jobs.js';
import { Refusal } from './pixels.js';

const FIELD_OF_VIEW = 35;

let studio: ReturnType<typeof createStudio> | undefined;

function createStudio() {
  try {
    const canvas = new OffscreenCanvas(1, 1);
    const renderer = new WebGLRenderer({ canvas, alpha: true, antialias: true });
    // A metal is black with nothing to mirror.
    const room = new PMREMGenerator(renderer).fromScene(new RoomEnvironment(), 0, 0.1, 100, { size: 64 });
    return { canvas, renderer, environment: room.texture };
  } catch {
    throw new Refusal('This browser cannot draw in 3D.');
  }
}

export interface Model {
  /** In metres, along each axis. */
  extent: number[];
  /** Whether a texture that it names could not be loaded. */
  lacksTextures: boolean;
  draw(angle: Angle, width: number, height: number): ImageBitmap;
}

/** A glTF file may name others, which are looked for in the `folder` of the same revision. */
export async function openModel(buffer: ArrayBuffer, folder: string): Promise<Model> {
  const absent: string[] = [];
  const manager = new LoadingManager(undefined, undefined, (url) => absent.push(url));
  const { scene: model } = await new GLTFLoader(manager)
    .parseAsync(buffer, folder)
    .catch((error: unknown) => {
      if (/DRACO|KTX2|Meshopt/i.test(String(error)))
        throw new Refusal('This model is compressed, and cannot be shown.');
      throw absent.length > 0
        ? new Refusal('This model needs another file, which could not be read.')
        : error;
    });
  const box = new Box3().setFromObject(model);
  if (box.isEmpty()) throw new Refusal('This model has nothing to draw.');
  const [centre, size] = [box.getCenter(new Vector3()), box.getSize(new Vector3())];
  const { canvas, renderer, environment } = (studio ??= createStudio());
  const light = new DirectionalLight(0xffffff, 1.2);
  const scene = Object.assign(new Scene().add(model, light), { environment, environmentIntensity: 0.6 });

  function draw({ yaw, pitch, zoom }: Angle, width: number, height: number): ImageBitmap {
    const distance = (size.length() || 1) / 2 / Math.sin((FIELD_OF_VIEW * Math.PI) / 360);
    const camera = new PerspectiveCamera(FIELD_OF_VIEW, width / height, distance / 100, 4 * distance);
    camera.position.setFromSphericalCoords(distance, Math.PI / 2 - pitch, yaw).add(centre);
    camera.zoom = zoom * Math.min(1, width / height);
    camera.lookAt(centre);
    camera.updateProjectionMatrix();
    light.position.setFromSphericalCoords(1, Math.PI / 4, yaw - 0.6);
    renderer.setSize(width, height, false);
    renderer.render(scene, camera);
    return canvas.transferToImageBitmap();
  }
  return { extent: size.toArray(), lacksTextures: absent.length > 0, draw };
}
