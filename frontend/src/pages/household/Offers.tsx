import { Lightbulb } from "lucide-preact";
import { send } from "../../api/client";
import { useLoad } from "../../api/useLoad";
import { useHouse } from "../../shell/house";
import { Button } from "../../ui/Button";
import { Notice } from "../../ui/States";

interface Offer {
  id: number;
  sentence: string;
  event_ids: number[];
}

/** The routines that the owner's answers suggest. With `eventId`, only those that rest on that event. */
export function Offers({ eventId, onAccepted }: { eventId?: number; onAccepted?: () => unknown }) {
  const offers = useLoad<Offer[]>(useHouse().isSitter ? null : "/api/household/offers");
  const shown = offers.data?.filter(({ event_ids }) => eventId === undefined || event_ids.includes(eventId));
  async function accept(id: number) {
    await send("POST", `/api/household/offers/${id}/accept`);
    await Promise.all([offers.reload(), onAccepted?.()]);
  }
  return (
    <>
      {shown?.map(({ id, sentence }) => (
        <Notice key={id} icon={Lightbulb}>
          <div class="stack tight">
            <p>
              <strong>Make this a routine?</strong> {sentence} A stranger who only stays there then raises
              none either. Harm always does.
            </p>
            <div class="row">
              <Button look="primary" onClick={() => accept(id)}>
                Agree
              </Button>
              <Button onClick={() => send("DELETE", `/api/household/offers/${id}`).then(offers.reload)}>
                No, thanks
              </Button>
            </div>
          </div>
        </Notice>
      ))}
    </>
  );
}
