import type { ComponentChildren } from 'preact';
import { useFirst } from './marks';

interface TablePanelProps<Item> {
  title: string;
  headings: readonly string[];
  items: readonly Item[];
  row: (item: Item) => ComponentChildren;
}

/** A panel with a table, which scrolls by itself where the page is too narrow. It is left out if it has no rows. */
export function TablePanel<Item>({ title, headings, items, row }: TablePanelProps<Item>) {
  const [shown, more] = useFirst(items, 10);
  if (items.length === 0) return null;
  return (
    <section class="panel" aria-label={title}>
      <div class="panel-head">
        <h2>{title}</h2>
      </div>
      <div class="scroller" tabIndex={0}>
        <table>
          <thead>
            <tr>
              {headings.map((heading) => (
                <th key={heading}>{heading}</th>
              ))}
            </tr>
          </thead>
          <tbody>{shown.map(row)}</tbody>
        </table>
      </div>
      {more}
    </section>
  );
}
