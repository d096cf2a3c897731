import { Plus, Smartphone } from "lucide-preact";
import type { Alert, Channel, SetupProblems } from "../../api/alerts";
import { useLoad } from "../../api/useLoad";
import { useHouse } from "../../shell/house";
import { SnoozeButton } from "../../shell/Snooze";
import { DialogButton } from "../../ui/Dialog";
import { Section } from "../../ui/Page";
import { Loaded } from "../../ui/States";
import { ChannelForm } from "./ChannelForm";
import { ChannelList } from "./ChannelList";
import { PhoneAddress } from "./PhoneAddress";
import { PhoneAlerts } from "./PhoneAlerts";
import { Rules } from "./Rules";
import { SentAlerts } from "./SentAlerts";

export function AlertsTab() {
  const channels = useLoad<Channel[]>("/api/channels", { everyMs: 10_000 });
  const alerts = useLoad<Alert[]>("/api/alerts?limit=20", { everyMs: 5000 });
  const problems = useLoad<SetupProblems>("/api/alerting/problems", { everyMs: 5000 });
  const { alerting } = useHouse();
  // Removing a channel takes it out of the rules.
  const reload = async () =>
    void (await Promise.all([channels.reload(), alerting.reload(), problems.reload()]));
  const add = (
    <DialogButton icon={Plus} text="Add" label="Add a channel" title="Add a channel">
      {(close) => <ChannelForm onSaved={reload} onDone={close} />}
    </DialogButton>
  );
  return (
    <div class="columns">
      <div class="stack">
        <Section
          title="Channels"
          actions={add}
          lead={channels.data?.length === 0 && "None yet, so no alert can reach you."}
        >
          <Loaded load={channels}>{(all) => <ChannelList channels={all} reload={reload} />}</Loaded>
          <div>
            <DialogButton
              icon={Smartphone}
              look={channels.data?.length === 0 ? "primary" : undefined}
              text="Add a phone"
              title="Alerts on your phone"
            >
              {(close) => <PhoneAlerts onSaved={reload} onDone={close} />}
            </DialogButton>
          </div>
        </Section>
        <Rules problems={problems} channels={channels.data ?? []} />
      </div>
      <div class="stack">
        <Section title="On your phone">
          <PhoneAddress />
        </Section>
        <Section
          title="Latest alerts"
          actions={<SnoozeButton />}
          lead={alerts.data?.length === 0 && "None so far."}
        >
          <Loaded load={alerts}>{(all) => <SentAlerts alerts={all} />}</Loaded>
        </Section>
      </div>
    </div>
  );
}
