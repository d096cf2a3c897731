import { Activity, Trash2 } from "lucide-preact";
import { send } from "../../api/client";
import type { Camera } from "../../api/types";
import { useHouse } from "../../shell/house";
import { go } from "../../shell/router";
import { SnoozeButton } from "../../shell/Snooze";
import { LinkButton } from "../../ui/Button";
import { ConfirmButton } from "../../ui/Dialog";
import { Page, Section } from "../../ui/Page";
import { discardUnsaved } from "../../ui/unsaved";
import { CameraReach } from "../system/SelfTest";
import { CameraForm } from "./CameraForm";
import { Baseline, FalseAlarms } from "./Habits";
import { CameraHealth } from "./Live";
import { Masks } from "./Masks";
import { Questions } from "./Questions";
import { Spots } from "./Spots";
import { ZoneEditor } from "./ZoneEditor";

export function CameraPage({ camera, back }: { camera: Camera; back: { href: string; label: string } }) {
  const { cameras, alerting } = useHouse();
  async function remove() {
    await send("DELETE", `/api/cameras/${camera.id}`);
    discardUnsaved(`camera ${camera.id} `);
    go("/cameras", { replace: true });
    await Promise.all([cameras.reload(), alerting.reload()]);
  }
  return (
    <Page title={camera.name} back={back} actions={<CameraHealth camera={camera} />}>
      <div class="split">
        <div class="stack">
          <Section title="Zones" lead="Where someone’s feet are decides their zone, so draw on the ground.">
            <ZoneEditor camera={camera} />
          </Section>
          <Masks camera={camera} />
          <Questions camera={camera} />
          <Spots camera={camera} />
          <Baseline camera={camera} />
          <FalseAlarms camera={camera} />
        </div>
        <div class="stack">
          <CameraReach cameraId={camera.id} />
          <Section title="Settings">
            <CameraForm camera={camera} />
          </Section>
          <div class="row">
            <LinkButton icon={Activity} href={`#/?camera_id=${camera.id}`}>
              Events
            </LinkButton>
            <SnoozeButton cameraId={camera.id} />
            <ConfirmButton
              icon={Trash2}
              look="danger"
              text="Remove"
              title={`Remove ${camera.name}?`}
              change={{ camera_id: camera.id, remove: true }}
              confirm="Remove"
              onConfirm={remove}
            >
              It will no longer be watched. Its events stay.
            </ConfirmButton>
          </div>
        </div>
      </div>
    </Page>
  );
}
