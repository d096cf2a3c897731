import { useEffect, useState } from "preact/hooks";
import { get, messageOf, send } from "../api/client";
import type { Camera, Session } from "../api/types";
import { Doorstep } from "../shell/Doorstep";
import { go } from "../shell/router";
import { TextField } from "../ui/Fields";
import { Form } from "../ui/Form";
import { useTitle } from "../ui/Page";
import { ErrorNotice, Loading } from "../ui/States";

interface Props {
  /** The secret of a printed link. */
  link: string | undefined;
  onSignedIn: (session: Session) => void;
}

/** A link works once, but whoever is signed in already may well open it again. */
async function enterByLink(link: string): Promise<{ session: Session; path: string }> {
  await send("POST", "/api/session", { link }).catch((refusal) =>
    get("/api/session").catch(() => Promise.reject(refusal)),
  );
  const [session, cameras] = await Promise.all([get<Session>("/api/session"), get<Camera[]>("/api/cameras")]);
  if (session.account) return { session, path: session.has_password ? "/" : "/account" };
  return { session, path: session.has_password || cameras.length ? "/" : "/welcome" };
}

export function SignIn({ link, onSignedIn }: Props) {
  const [name, setName] = useState("");
  const [password, setPassword] = useState("");
  const [refusal, setRefusal] = useState<string>();
  useTitle("Sign in");

  useEffect(() => {
    setRefusal(undefined);
    if (!link) return;
    enterByLink(link).then(
      ({ session, path }) => {
        onSignedIn(session);
        go(path, { replace: true });
      },
      (error) => setRefusal(messageOf(error)),
    );
  }, [link, onSignedIn]);

  async function enterByPassword() {
    await send("POST", "/api/session", { name, password });
    onSignedIn(await get("/api/session"));
    if (link !== undefined) go("/", { replace: true });
  }

  return (
    <Doorstep>
      <ErrorNotice message={refusal} />
      {link && !refusal ? (
        <Loading rows={1} />
      ) : (
        <div class="card">
          <Form submit="Sign in" onSubmit={enterByPassword}>
            <TextField
              label="Name"
              autocomplete="username"
              maxLength={100}
              value={name}
              onChange={setName}
              hint="The owner leaves this empty."
            />
            <TextField
              label="Password"
              type="password"
              autocomplete="current-password"
              required
              value={password}
              onChange={setPassword}
              hint={
                name ? (
                  "Forgotten? Ask the owner for a new link."
                ) : (
                  <>
                    None yet, or forgotten? For a new link, run <code>.venv/bin/hearthwatch link</code> in
                    Hearthwatch’s folder, adding <code>--data-dir</code> if you start it with that. With
                    Docker, run <code>docker compose exec app hearthwatch link</code>.
                  </>
                )
              }
            />
          </Form>
        </div>
      )}
    </Doorstep>
  );
}
