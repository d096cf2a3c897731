import type { Camera } from "../../api/types";
import { CameraHealth } from "../cameras/Live";
import { useLiveConnection } from "./connection";
import { LiveVideo } from "./LiveVideo";
import { Stage } from "./Stage";
import { UploadProgress } from "./UploadProgress";

const MAX_CAMERAS = 64; // The server's limit. Further ones are shown as pictures.

export function LiveGrid({ cameras }: { cameras: Camera[] }) {
  const watched = cameras.filter(({ enabled }) => enabled).slice(0, MAX_CAMERAS);
  const connection = useLiveConnection(watched.map(({ id }) => id));
  const shape = {
    "--across": Math.ceil(Math.sqrt(cameras.length)),
    "--upright-across": Math.ceil(Math.sqrt(cameras.length / 4)),
  };
  return (
    <Stage>
      {(showsBoxes) => (
        <ul class="columns live-grid" style={shape}>
          {cameras.map((camera) => (
            <li key={camera.id}>
              <a class="camera-tile card" href={`#/cameras/${camera.id}`}>
                <LiveVideo camera={camera} connection={connection} showsBoxes={showsBoxes} />
                <div class="row">
                  <h2 class="grow">{camera.name}</h2>
                  <CameraHealth camera={camera} />
                </div>
                <UploadProgress camera={camera} />
              </a>
            </li>
          ))}
        </ul>
      )}
    </Stage>
  );
}
