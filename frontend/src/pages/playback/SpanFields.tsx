import { useClock } from "../../shell/house";
import { TextField } from "../../ui/Fields";
import type { Span } from "./recording";

/** Two times on the household's clock, to the minute. */
export function SpanFields({
  value: [since, until],
  onChange,
}: {
  value: Span;
  onChange: (span: Span) => void;
}) {
  const clock = useClock();
  const field = (moment: number, changed: (moment: number) => Span) => ({
    type: "datetime-local" as const,
    required: true,
    value: clock.stamp(moment).replace(" ", "T"),
    onChange: (text: string) => text && onChange(changed(clock.moment(text))),
  });
  return (
    <div class="fields span-fields">
      <TextField label="From" {...field(since, (moment) => [moment, until])} />
      <TextField label="To" name="to" triedWith={since} {...field(until, (moment) => [since, moment])} />
    </div>
  );
}
