import { ChevronRight, Ellipsis } from "lucide-preact";
import { Page } from "../ui/Page";
import { useMenu } from "./pages";

export function Menu({ page }: { page: string }) {
  const menu = useMenu();
  const behindMore = menu.filter((entry) => !entry.onBar);
  const current = page === "events" ? "" : page === "experiments" ? "system" : page;
  const isMore = current === "more" || behindMore.some((entry) => entry.page === current);
  return (
    <nav class="menu" aria-label="Pages">
      {menu.map(({ page, title, icon: Icon, onBar }) => (
        <a
          key={page}
          href={`#/${page}`}
          class={onBar ? "" : "wide-only"}
          aria-current={page === current && "page"}
        >
          <Icon />
          {title}
        </a>
      ))}
      {behindMore.length > 0 && (
        <a href="#/more" class="narrow-only" aria-current={isMore && "page"}>
          <Ellipsis />
          More
        </a>
      )}
    </nav>
  );
}

export function MorePage() {
  const behindMore = useMenu().filter((entry) => !entry.onBar);
  return (
    <Page title="More">
      {behindMore.map(({ page, title, icon: Icon }) => (
        <a key={page} href={`#/${page}`} class="more-link card">
          <Icon />
          <span class="grow">{title}</span>
          <ChevronRight />
        </a>
      ))}
    </Page>
  );
}
