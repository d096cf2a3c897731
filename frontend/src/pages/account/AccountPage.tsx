import { useClock, useHouse } from "../../shell/house";
import { NotForSitters } from "../../shell/NotForSitters";
import { SnoozeButton } from "../../shell/Snooze";
import { LinkButton } from "../../ui/Button";
import { Page, Section } from "../../ui/Page";
import { PasswordForm } from "../system/HomeForms";
import { SignOutButton } from "./SignOutButton";

/** The password, snooze and sign-out of an adult or a house-sitter. */
export function AccountPage() {
  const { session, isSitter } = useHouse();
  const clock = useClock();
  const account = session.data?.account;
  return (
    <Page
      title={account?.name ?? "Owner"}
      actions={<SignOutButton />}
      lead={account?.expires_at && `Your sign-in ends: ${clock.dayAndTime(account.expires_at)}.`}
    >
      <div class="columns">
        <Section title="Password" lead={account && `With it you sign in elsewhere, as “${account.name}”.`}>
          <PasswordForm />
        </Section>
        <Section
          title="Your alerts"
          lead={
            isSitter && "The owner can add your phone. It then gets the alarms of the cameras that you see."
          }
        >
          <div class="row">
            <NotForSitters>
              <LinkButton href="#/system/alerts">Phones and rules</LinkButton>
            </NotForSitters>
            <SnoozeButton />
          </div>
        </Section>
      </div>
    </Page>
  );
}
