import { BellOff } from "lucide-preact";
import type { Account } from "../api/accounts";
import type { Snooze } from "../api/alerts";
import { send } from "../api/client";
import { useLoad } from "../api/useLoad";
import { Button } from "../ui/Button";
import { OneOf, Toggle } from "../ui/Choices";
import { DialogButton } from "../ui/Dialog";
import { Select } from "../ui/Fields";
import { Form, useDraft } from "../ui/Form";
import { Notice } from "../ui/States";
import { useClock, useHouse } from "./house";

const SPANS = [
  [15, "15 minutes"],
  [60, "1 hour"],
  [240, "4 hours"],
  [1440, "1 day"],
] as const;

const WHOSE = [
  [true, "Mine"],
  [false, "Everyone’s"],
] as const;

function useSnooze() {
  const { snoozes } = useHouse();
  return async (wish: Partial<Snooze> & { minutes: number }) =>
    snoozes.set(await send("PUT", "/api/snoozes", wish));
}

export function SnoozeButton({ cameraId }: { cameraId?: number }) {
  return (
    <DialogButton icon={BellOff} text="Snooze" title="Snooze alerts">
      {(close) => <SnoozeForm cameraId={cameraId} onDone={close} />}
    </DialogButton>
  );
}

function SnoozeForm({ cameraId, onDone }: { cameraId: number | undefined; onDone: () => void }) {
  const house = useHouse();
  const cameras = house.cameras.data ?? [];
  const accounts = useLoad<Account[]>(house.isSitter ? null : "/api/accounts");
  const snooze = useSnooze();
  const { draft, field } = useDraft({
    camera: `${cameras.find(({ id }) => id === cameraId)?.id ?? ""}`,
    minutes: 60,
    is_personal: true,
    lets_critical_through: true,
  });
  const { camera, ...terms } = draft;
  return (
    <Form
      submit="Snooze"
      onSubmit={() => snooze({ camera_id: camera ? Number(camera) : null, ...terms }).then(onDone)}
    >
      <Select
        label="Alerts from"
        options={[["", "Every camera"], ...cameras.map(({ id, name }) => [`${id}`, name] as const)]}
        {...field("camera")}
      />
      <OneOf<number>
        label="For"
        options={SPANS}
        hint="Events are still recorded and scored."
        {...field("minutes")}
      />
      {Boolean(accounts.data?.length) && (
        <OneOf<boolean> label="Whose alerts" options={WHOSE} {...field("is_personal")} />
      )}
      <Toggle label="Let critical alarms through" {...field("lets_critical_through")} />
    </Form>
  );
}

/** On every page, so that silence is never taken for calm. */
export function Snoozes() {
  const { snoozes, cameras, session, isSitter } = useHouse();
  const clock = useClock();
  const snooze = useSnooze();
  const nameOf = (id: number) => cameras.data?.find((camera) => camera.id === id)?.name ?? "a camera";

  function draw({ camera_id, until, is_personal, account_id, account, lets_critical_through }: Snooze) {
    const isMine = is_personal && account_id === (session.data?.account?.id ?? null);
    const whose = isMine ? "Your" : is_personal ? `${account ?? "The owner"}’s` : "All";
    const resume = (isMine || !(is_personal || isSitter)) && (
      <Button onClick={() => snooze({ camera_id, is_personal, minutes: 0 })}>Resume</Button>
    );
    return (
      <Notice key={`${camera_id} ${is_personal} ${account_id}`} icon={BellOff} role="status" action={resume}>
        {whose} alerts {camera_id !== null && `from ${nameOf(camera_id)} `}are snoozed until{" "}
        {clock.day(until) === clock.day() ? clock.time(until) : clock.dayAndTime(until)}
        {lets_critical_through ? ", except critical alarms." : ", even critical alarms."}
      </Notice>
    );
  }

  return <>{snoozes.data?.map(draw)}</>;
}
