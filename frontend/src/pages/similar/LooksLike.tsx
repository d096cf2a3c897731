import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { useLoad } from "../../api/useLoad";
import { useHouse } from "../../shell/house";
import { Button } from "../../ui/Button";
import { Section } from "../../ui/Page";
import { Loaded } from "../../ui/States";
import { Matches, type PictureMatches } from "./Matches";

const SHOWN_AT_FIRST = 4;

interface Props {
  query: string;
  /** Shown only while no picture is, since "No event matches" would be untrue under pictures that match. */
  otherwise: ComponentChildren;
}

/** What a search finds among the pictures, whatever the events' words say. */
export function LooksLike({ query, otherwise }: Props) {
  const { health, isSitter } = useHouse();
  const [showsAll, setShowsAll] = useState(false);
  const [nearestTo, setNearestTo] = useState<string | null>(null);
  const nearest = nearestTo === query;
  const words = new URLSearchParams(query).get("q");
  const canLook = words && !isSitter && ["warm", "warming"].includes(health.data?.models.image?.state ?? "");
  const description = useLoad<{ looks_like: string }>(
    canLook ? `/api/search?q=${encodeURIComponent(words)}` : null,
  ).data?.looks_like;
  const found = useLoad<PictureMatches>(
    description ? `/api/search/pictures?${query}&nearest=${nearest}` : null,
  );
  if (!description) return <>{otherwise}</>;
  if (found.data?.items.length === 0)
    return (
      <>
        <p class="muted small">
          No picture looks like “{description}”.{" "}
          {!nearest && (
            <Button look="quiet" onClick={() => setNearestTo(query)}>
              Show the nearest
            </Button>
          )}
        </p>
        {otherwise}
      </>
    );
  const more = !showsAll && (found.data?.items.length ?? 0) > SHOWN_AT_FIRST;
  return (
    <Section
      title={`${nearest ? "Nearest to" : "Looks like"} “${description}”`}
      actions={
        more && (
          <Button look="quiet" onClick={() => setShowsAll(true)}>
            Show all {found.data?.items.length}
          </Button>
        )
      }
    >
      <Loaded load={found}>
        {({ items }) => <Matches items={showsAll ? items : items.slice(0, SHOWN_AT_FIRST)} />}
      </Loaded>
    </Section>
  );
}
