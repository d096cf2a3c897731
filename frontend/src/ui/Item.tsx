import { type LucideIcon, TriangleAlert } from "lucide-preact";
import type { ComponentChildren } from "preact";
import "./Item.css";

interface Props {
  icon?: LucideIcon;
  title: ComponentChildren;
  detail?: ComponentChildren;
  /** Why it does not work as it should. */
  warning?: string | null | false;
  /** What stands at its end. */
  children?: ComponentChildren;
}

/** A line of a `ul.list`. */
export function Item({ icon: Icon, title, detail, warning, children }: Props) {
  return (
    <li class="item">
      {Icon && (
        <span class="item-icon">
          <Icon />
        </span>
      )}
      <div class="item-words">
        <strong>{title}</strong>
        <div class="muted small">{detail}</div>
        {warning && (
          <div class="item-warning small" data-tone="medium">
            <TriangleAlert /> {warning}.
          </div>
        )}
      </div>
      {children && <div class="item-end">{children}</div>}
    </li>
  );
}
