const ITEMS = 'main :is(.grid .card, .changes a, .rows .name)';

/** The arrow keys, Home and End move among a list's links, and `/` goes to the search field. */
export function steer(event: KeyboardEvent): void {
  const isTyping =
    event.target instanceof Element && event.target.matches('input:not([type=checkbox]), select, textarea');
  if (isTyping || event.defaultPrevented || event.altKey || event.metaKey || event.ctrlKey) return;
  const target = event.key === '/' ? document.querySelector<HTMLElement>('[type=search]') : nextLink(event);
  if (!target) return;
  event.preventDefault();
  target.focus();
}

function nextLink({ key, target }: KeyboardEvent): HTMLElement | undefined {
  const links = [...document.querySelectorAll<HTMLElement>(ITEMS)];
  const index = links.findIndex((link) => target instanceof Node && link.closest('li')?.contains(target));
  const top = links[0]?.getBoundingClientRect().top;
  const columns = links.filter((link) => link.getBoundingClientRect().top === top).length;
  const steps: Record<string, number> = {
    ArrowLeft: -1,
    ArrowRight: 1,
    ArrowUp: -columns,
    ArrowDown: columns,
    Home: -index,
    End: links.length - 1 - index,
  };
  const step = steps[key];
  if (step === undefined || (index < 0 && !key.startsWith('Arrow'))) return undefined;
  return links[index < 0 ? 0 : index + step];
}
