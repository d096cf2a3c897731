import type { Account } from "../../api/accounts";
import { useLoad } from "../../api/useLoad";
import { Select } from "../../ui/Fields";

/** Shown only in a home with more than one sign-in. Null is the owner. */
export function WhosePhone({
  value,
  onChange,
}: {
  value: number | null;
  onChange: (id: number | null) => void;
}) {
  const accounts = useLoad<Account[]>("/api/accounts").data;
  if (!accounts?.length) return null;
  const isSitter = accounts.some(({ id, role }) => id === value && role === "sitter");
  return (
    <Select
      label="Whose it is"
      hint={
        isSitter
          ? "It gets nothing from indoor cameras, and nothing after the last day."
          : "Their own snooze silences it."
      }
      options={[["", "The owner"], ...accounts.map(({ id, name }) => [`${id}`, name] as const)]}
      value={`${value ?? ""}`}
      onChange={(id) => onChange(id ? Number(id) : null)}
    />
  );
}
