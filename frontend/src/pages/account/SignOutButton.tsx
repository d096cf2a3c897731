import { LogOut } from "lucide-preact";
import { send } from "../../api/client";
import { useHouse } from "../../shell/house";
import { Button } from "../../ui/Button";
import { ConfirmButton } from "../../ui/Dialog";

/** Signs this browser out. It asks first if there is no password to come back with. */
export function SignOutButton() {
  const { session } = useHouse();
  const signOut = () => send("DELETE", "/api/session").then(session.reload);
  if (session.data?.has_password) {
    return (
      <Button icon={LogOut} onClick={signOut}>
        Sign out
      </Button>
    );
  }
  return (
    <ConfirmButton
      icon={LogOut}
      text="Sign out"
      title="Sign out without a password?"
      confirm="Sign out anyway"
      onConfirm={signOut}
    >
      You have no password. To sign in again, you will need a new link from{" "}
      {session.data?.account ? "the owner" : "a terminal on the machine that runs Hearthwatch"}. To avoid
      that, cancel and set a password on this page first.
    </ConfirmButton>
  );
}
