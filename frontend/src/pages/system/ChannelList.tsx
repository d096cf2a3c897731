import { Bell, BellOff, Pencil, Trash2 } from "lucide-preact";
import { useState } from "preact/hooks";
import type { Account } from "../../api/accounts";
import type { Channel } from "../../api/alerts";
import { send } from "../../api/client";
import { useLoad } from "../../api/useLoad";
import { Button } from "../../ui/Button";
import { ConfirmButton, DialogButton } from "../../ui/Dialog";
import { Item } from "../../ui/Item";
import { ErrorNotice, Notice } from "../../ui/States";
import { ago, dotted } from "../../words/text";
import { ChannelForm } from "./ChannelForm";
import { RingTest } from "./Ringing";

export function ChannelList({ channels, reload }: { channels: Channel[]; reload: () => Promise<void> }) {
  const [tested, setTested] = useState<{ name: string; problem: string | null }>();
  const accounts = useLoad<Account[]>("/api/accounts").data;

  async function test({ id, name }: Channel) {
    setTested(undefined);
    const { problem } = await send<{ problem: string | null }>("POST", `/api/channels/${id}/test`);
    setTested({ name, problem });
    await reload();
  }

  return (
    <>
      <ul class="list">
        {channels.map((channel) => {
          const { id, name, service, enabled, problem, last_sent_at, recipient, can_ring, lacks_chat } =
            channel;
          const state = last_sent_at && `last sent ${ago(last_sent_at)}`;
          const holder = accounts?.find((account) => account.id === channel.account_id);
          const unheard = can_ring && !channel.confirmed_at && "You have not confirmed that it rings";
          return (
            <Item
              key={id}
              icon={enabled ? Bell : BellOff}
              title={name}
              detail={dotted(
                holder && `${holder.name}’s`,
                service,
                recipient && `to ${recipient}`,
                enabled ? state : "switched off",
              )}
              warning={enabled && (problem ? `Failing: ${problem.replace(/\.$/, "")}` : unheard)}
            >
              {lacks_chat ? (
                <Button onClick={() => send("POST", `/api/channels/${id}/chat`).then(reload)}>
                  Find the chat
                </Button>
              ) : can_ring ? (
                <DialogButton text="Send a test" title={`Does ${name} ring?`}>
                  {(close) => <RingTest channel={channel} onAnswered={reload} onDone={close} />}
                </DialogButton>
              ) : (
                <Button onClick={() => test(channel)}>Send a test</Button>
              )}
              <DialogButton look="quiet" icon={Pencil} label={`Change ${name}`} title={name}>
                {(close) => <ChannelForm channel={channel} onSaved={reload} onDone={close} />}
              </DialogButton>
              <ConfirmButton
                look="quiet"
                icon={Trash2}
                label={`Remove ${name}`}
                title={`Remove ${name}?`}
                change={{ channel_id: id, remove: true }}
                confirm="Remove"
                onConfirm={() => send("DELETE", `/api/channels/${id}`).then(reload)}
              >
                No more alerts will go there.
              </ConfirmButton>
            </Item>
          );
        })}
      </ul>
      <ErrorNotice message={tested?.problem && `The test did not reach ${tested.name}: ${tested.problem}`} />
      {tested?.problem === null && (
        <Notice tone="low" role="status">
          A test alert was sent to {tested.name}.
        </Notice>
      )}
    </>
  );
}
