import { useState } from "preact/hooks";
import { useLoad } from "../../api/useLoad";
import { useHouse } from "../../shell/house";
import { Button } from "../../ui/Button";
import { Section } from "../../ui/Page";
import { Loaded } from "../../ui/States";
import { Matches, type PictureMatches } from "./Matches";

const SHOWN_AT_FIRST = 4;

/** What a search finds among the pictures, whatever the events' words say. */
export function LooksLike({ query }: { query: string }) {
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
  if (!description) return null;
  if (found.data?.items.length === 0)
    return (
      <p class="muted small">
        No picture looks like “{description}”.{" "}
        {!nearest && (
          <Button look="quiet" onClick={() => setNearestTo(query)}>
            Show the nearest
          </Button>
        )}
      </p>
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
