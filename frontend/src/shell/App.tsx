import { useEffect } from "preact/hooks";
import { SIGNED_OUT } from "../api/client";
import type { Session } from "../api/types";
import { useLoad } from "../api/useLoad";
import { Reply } from "../pages/Reply";
import { SignIn } from "../pages/SignIn";
import { Loaded } from "../ui/States";
import { Doorstep } from "./Doorstep";
import { HouseProvider } from "./house";
import { useRoute } from "./router";
import { Shell } from "./Shell";

export function App() {
  const route = useRoute();
  const session = useLoad<Session>("/api/session");
  useEffect(() => {
    addEventListener(SIGNED_OUT, session.reload);
    return () => removeEventListener(SIGNED_OUT, session.reload);
  }, [session.reload]);

  if (route.page === "reply") return <Reply key={route.rest[0]} replyKey={route.rest[0] ?? ""} />;
  const link = route.page === "sign-in" ? (route.rest[0] ?? "") : undefined;
  if (link !== undefined || session.error?.status === 401) {
    return <SignIn link={link} onSignedIn={session.set} />;
  }
  if (!session.data) {
    return (
      <Doorstep>
        <Loaded load={session}>{() => null}</Loaded>
      </Doorstep>
    );
  }
  return (
    <HouseProvider key={session.data.credential_id} session={session}>
      <Shell route={route} />
    </HouseProvider>
  );
}
