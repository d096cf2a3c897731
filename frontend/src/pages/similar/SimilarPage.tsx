import { ChevronLeft, ImageUp, SearchX } from "lucide-preact";
import { useEffect, useState } from "preact/hooks";
import { send } from "../../api/client";
import type { RiskEvent } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { go, goBack, type Route } from "../../shell/router";
import { Button, FileButton } from "../../ui/Button";
import { OneOf } from "../../ui/Choices";
import { Page } from "../../ui/Page";
import { Empty, Loaded, Notice } from "../../ui/States";
import { nameOfTrack } from "../event/Marks";
import { Matches, type PictureMatches } from "./Matches";

/** The events that look like a stored picture, or like one that the owner gives. */
export function SimilarPage({ route: { query } }: { route: Route }) {
  const eventId = query.get("event_id");
  const event = useLoad<RiskEvent>(eventId && `/api/events/${Number(eventId)}`).data;
  const asked = `${query}`;
  const stored = useLoad<PictureMatches>(asked ? `/api/search/similar?${asked}` : null);
  const [uploaded, setUploaded] = useState<PictureMatches>();
  const subjects = event?.tracks.filter(({ parked, path }) => !parked && path.length) ?? [];

  useEffect(() => {
    if (asked) scrollTo(0, 0);
  }, [asked]);

  async function upload([picture]: File[]) {
    const form = new FormData();
    form.append("picture", picture as File);
    setUploaded(await send("POST", "/api/search/similar", form));
    // A photo's matches have the address with no query, so that their own links lead on, and Back returns.
    if (asked) go("/similar");
  }

  const actions = (
    <>
      <Button icon={ChevronLeft} onClick={goBack}>
        Back
      </Button>
      <FileButton icon={ImageUp} accept="image/*" onFiles={upload}>
        Use a photo
      </FileButton>
    </>
  );
  return (
    <Page title="More like this" lead="The most alike come first.">
      <div class="row">{actions}</div>
      {event && subjects.length > 1 && (
        <OneOf
          label="Like"
          options={[
            ["", "The main subject"],
            ...subjects.map(({ id }) => [`${id}`, nameOfTrack(event, id)] as const),
          ]}
          value={query.get("track_id") ?? ""}
          onChange={(id) => go(`/similar?event_id=${event.id}${id && `&track_id=${id}`}`, { replace: true })}
        />
      )}
      {asked ? (
        <Loaded load={stored}>{(found) => <Found {...found} />}</Loaded>
      ) : (
        uploaded && <Found {...uploaded} />
      )}
    </Page>
  );
}

function Found({ items, is_guess }: PictureMatches) {
  if (items.length === 0) return <Empty icon={SearchX} title="Nothing else looks like it" />;
  return (
    <>
      {is_guess && (
        <Notice tone="medium">
          This is a guess, by looks and the colours of clothes. These may be different people.
        </Notice>
      )}
      <Matches items={items} />
    </>
  );
}
