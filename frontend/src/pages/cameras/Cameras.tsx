import { Cctv, Plus } from "lucide-preact";
import { useHouse } from "../../shell/house";
import { go, type Route } from "../../shell/router";
import { LinkButton } from "../../ui/Button";
import { Page } from "../../ui/Page";
import { Empty, Loaded } from "../../ui/States";
import { LiveGrid } from "../live/LiveGrid";
import { LivePage } from "../live/LivePage";
import { CameraForm } from "./CameraForm";
import { CameraPage } from "./CameraPage";
import { FrigateButton, FrigateSettings } from "./Frigate";
import "./Cameras.css";

const TO_CAMERAS = { href: "#/cameras", label: "All cameras" };

export function Cameras({ route }: { route: Route }) {
  const { cameras, isSitter } = useHouse();
  const [step, part] = route.rest;
  if (step === "new") {
    return (
      <Page title="Add a camera" back={TO_CAMERAS}>
        <div class="card narrow">
          <CameraForm onSaved={(camera) => go(`/cameras/${camera.id}/settings`, { replace: true })} />
        </div>
        <div>
          <FrigateButton />
        </div>
      </Page>
    );
  }
  if (step === "frigate") {
    return (
      <Page title="Frigate" back={TO_CAMERAS}>
        <div class="narrow">
          <FrigateSettings />
        </div>
      </Page>
    );
  }
  const chosen = cameras.data?.find(({ id }) => `${id}` === step);
  if (chosen && part === "settings") {
    return (
      <CameraPage
        key={chosen.id}
        camera={chosen}
        back={{ href: `#/cameras/${chosen.id}`, label: "Live view" }}
      />
    );
  }
  if (chosen) return <LivePage key={chosen.id} camera={chosen} back={TO_CAMERAS} />;

  const add = !isSitter && (
    <LinkButton look="primary" icon={Plus} href="#/cameras/new">
      Add a camera
    </LinkButton>
  );
  return (
    <Page title="Cameras" actions={Boolean(cameras.data?.length) && add}>
      <Loaded load={cameras}>
        {(all) =>
          all.length ? (
            <LiveGrid cameras={all} />
          ) : (
            <Empty icon={Cctv} title="No camera yet" action={add}>
              {isSitter
                ? "You see only outdoor cameras."
                : "All you need is the camera’s password. A video file will do too."}
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}
