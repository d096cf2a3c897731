import { useClock } from "../../shell/house";
import { ErrorNotice } from "../../ui/States";
import { dotted } from "../../words/text";
import { WindowPicture } from "./WindowPicture";

interface WindowAnswer {
  question: string;
  strength: number;
  shift: number;
  model: string | null;
}

export interface WindowResult {
  picture: string;
  at: string;
  model: string | null;
  measured: boolean;
  answers: WindowAnswer[];
  is_needed: boolean;
  latency_s: number;
  failure: string | null;
}

// From 3 on, the server follows an answer up.
function inWords(strength: number): string {
  return strength >= 3 ? "Clearly yes" : strength >= 2 ? "Possibly" : "No sign of it";
}

/** What the vision model was asked about one window, and how far each answer stood out. */
export function WindowAnswers({ eventId, result }: { eventId: number; result: WindowResult }) {
  const { picture, at, model, measured, answers, is_needed, latency_s, failure } = result;
  const title = `Window at ${useClock().time(at)}`;
  const wasAsked = answers.length > 0;
  return (
    <>
      <div class="beside-window">
        <WindowPicture eventId={eventId} name={picture} title={title} />
        <div>
          <h3>{title}</h3>
          <p class="muted small">
            {wasAsked
              ? dotted(model, !measured && "not measured", `${latency_s.toFixed(1)} s`)
              : is_needed
                ? "The vision model has not looked at it."
                : "The image model left no doubt, so the vision model was not asked."}
          </p>
        </div>
      </div>
      {wasAsked && (
        <table class="small">
          <thead>
            <tr>
              <th scope="col">Question</th>
              <th scope="col">Answer</th>
              <th scope="col">Strength</th>
            </tr>
          </thead>
          <tbody>
            {answers.map(({ question, strength, shift, model: by }, index) => (
              <tr key={index}>
                <td>{dotted(question.replace(/\s*Answer yes or no\.$/, ""), by !== model && by)}</td>
                <td>{inWords(strength - shift)}</td>
                <td>{(strength - shift).toFixed(1)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      <ErrorNotice message={failure} />
    </>
  );
}
