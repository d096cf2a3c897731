import { KeyRound, Link, Pencil, Plus, Trash2, User } from "lucide-preact";
import { useState } from "preact/hooks";
import type { Account } from "../../api/accounts";
import { get, send } from "../../api/client";
import type { Load } from "../../api/useLoad";
import { useClock, useHouse } from "../../shell/house";
import { OneOf } from "../../ui/Choices";
import { ConfirmButton, DialogButton } from "../../ui/Dialog";
import { TextField } from "../../ui/Fields";
import { Form } from "../../ui/Form";
import { Item } from "../../ui/Item";
import { Section } from "../../ui/Page";
import { QrCode } from "../../ui/QrCode";
import { Secret } from "../../ui/Secret";
import { Loaded, Notice } from "../../ui/States";
import { useEdit } from "../../ui/useEdit";
import { addDays } from "../../words/clock";
import { dotted } from "../../words/text";

const ROLES = [
  ["adult", "An adult of the house"],
  ["sitter", "A house-sitter"],
] as const;

/** The owner's list of everyone else who may sign in. */
export function Accounts({ accounts, onChanged }: { accounts: Load<Account[]>; onChanged: () => unknown }) {
  const clock = useClock();
  const add = (
    <DialogButton icon={Plus} text="Add" label="Add a sign-in" title="Add a sign-in">
      {(close) => <AccountForm onSaved={onChanged} onDone={close} />}
    </DialogButton>
  );

  function draw(account: Account) {
    const { id, name, role, expires_at } = account;
    const hasEnded = expires_at !== null && Date.parse(expires_at) <= Date.now();
    const detail = dotted(
      role === "sitter" ? "House-sitter" : "Adult",
      expires_at && `${hasEnded ? "ended" : "ends"}: ${clock.dayAndTime(expires_at)}`,
      !account.has_password && "no password yet",
    );
    return (
      <Item key={id} icon={role === "sitter" ? KeyRound : User} title={name} detail={detail}>
        <DialogButton
          look="quiet"
          icon={Link}
          label={`Sign-in link for ${name}`}
          title={`A link for ${name}`}
        >
          {() => <NewLink account={account} />}
        </DialogButton>
        <DialogButton look="quiet" icon={Pencil} label={`Change ${name}`} title={name}>
          {(close) => <AccountForm account={account} onSaved={onChanged} onDone={close} />}
        </DialogButton>
        <ConfirmButton
          look="quiet"
          icon={Trash2}
          label={`Remove ${name}`}
          title={`Remove ${name}?`}
          confirm="Remove"
          onConfirm={() => send("DELETE", `/api/accounts/${id}`).then(onChanged)}
        >
          They are signed out at once, and their phones get no more alerts. A rule that sends only to those
          phones will send to every channel.
        </ConfirmButton>
      </Item>
    );
  }

  return (
    <Section
      title="Other sign-ins"
      actions={add}
      lead="Each has a password, a phone and a snooze of their own."
    >
      <Loaded load={accounts}>{(all) => <ul class="list">{all.map(draw)}</ul>}</Loaded>
    </Section>
  );
}

const linkFor = async ({ id }: Account) =>
  (await send<{ link: string }>("POST", `/api/accounts/${id}/link`)).link;

function NewLink({ account }: { account: Account }) {
  const [link, setLink] = useState<string>();
  if (link) return <Invitation link={link} />;
  return (
    <Form submit="Make a link" onSubmit={() => linkFor(account).then(setLink)}>
      <p>It signs them in without a password, and lets them set a new one.</p>
    </Form>
  );
}

function Invitation({ link }: { link: string }) {
  return (
    <>
      <QrCode text={link} label="QR code of the sign-in link" />
      <Secret value={link}>Have them scan this, or send them the link. It works once, within a day.</Secret>
      <p class="muted small">To give them alerts, add their phone under System › Alerts.</p>
    </>
  );
}

interface FormProps {
  /** The one to change. */
  account?: Account;
  onSaved: () => unknown;
  onDone: () => void;
}

function AccountForm({ account, onSaved, onDone }: FormProps) {
  const clock = useClock();
  const [link, setLink] = useState<string>();
  const shown = (stored?: Account) => ({
    name: stored?.name ?? "",
    role: stored?.role ?? "adult",
    lastDay: stored?.expires_at ? clock.day(Date.parse(stored.expires_at) - 1) : addDays(clock.day(), 7),
  });
  const edit = useEdit(shown(account));
  const { draft, field } = edit;

  async function save() {
    const now = account && (await get<Account[]>("/api/accounts")).find(({ id }) => id === account.id);
    const { name, role, lastDay } = { ...shown(now), ...edit.changes };
    const setup = { name, role, expires_at: role === "sitter" ? clock.endOf(lastDay) : null };
    const saved = await send<Account>(
      account ? "PUT" : "POST",
      `/api/accounts${account ? `/${account.id}` : ""}`,
      setup,
    );
    await onSaved();
    if (account) onDone();
    else setLink(await linkFor(saved));
  }

  if (link) return <Invitation link={link} />;
  return (
    <Form submit="Save" edit={edit} onSubmit={save}>
      <TextField label="Name" required maxLength={100} {...field("name")} />
      <OneOf<Account["role"]>
        label="Who it is"
        options={ROLES}
        hint={draft.role === "adult" && "They can do all that you can, except backups, tokens and sign-ins."}
        {...field("role")}
      />
      {draft.role === "sitter" && (
        <>
          <TextField label="Last day" type="date" required {...field("lastDay")} />
          <WhatASitterSees />
        </>
      )}
    </Form>
  );
}

function WhatASitterSees() {
  const cameras = useHouse().cameras.data ?? [];
  const seen = cameras.filter(({ zones }) => zones.every(({ kind }) => kind !== "indoor"));
  return (
    <Notice>
      They can switch the mode and answer alarms, and see no settings. They see{" "}
      {seen.length ? <strong>{seen.map(({ name }) => name).join(", ")}</strong> : "no camera"}, with past
      events. A camera is hidden only if it has an indoor zone.
    </Notice>
  );
}
