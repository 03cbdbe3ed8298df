// The page changes under its reader, and a browser drops the keyboard's focus when its element moves or goes.
import { useEffect, useRef } from 'preact/hooks';

/** Focuses the first control that the element is or holds, or else the element itself. */
export function focusWithin(element: HTMLElement): void {
  const control = element.tabIndex >= 0 ? element : element.querySelector<HTMLElement>('a, button');
  if (!control) element.tabIndex = -1;
  (control ?? element).focus({ preventScroll: true });
}

/** For the heading of a view that takes the place of another: the reader starts there. */
export function useArrival() {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    scrollTo(0, 0);
    if (!document.querySelector('dialog')) heading.current?.focus({ preventScroll: true });
  }, []);
  return heading;
}

/** Gives a dropped focus back to its element, or to the nearest thing around it that is still there. */
export function useKeptFocus(): void {
  useEffect(() => {
    const leaving = new AbortController();
    let path: EventTarget[] = [];
    const follow = (event: Event): void => {
      const next = event.composedPath();
      const dialog = next.find((each) => each instanceof HTMLDialogElement);
      // What lies around a dialog is the control that opened it, which may be gone by the time that it closes.
      path = dialog ? [...next.slice(0, next.indexOf(dialog) + 1), ...path.slice(path.indexOf(dialog) + 1)] : next;
    };
    addEventListener('focusin', follow, leaving);
    addEventListener('pointerdown', () => (path = []), leaving);
    const observer = new MutationObserver(() => {
      if (document.activeElement !== document.body) return;
      const nearest = path.find((each) => each instanceof HTMLElement && each.isConnected);
      if (nearest instanceof HTMLElement && nearest !== document.body) focusWithin(nearest);
    });
    observer.observe(document.body, { childList: true, subtree: true });
    return () => {
      leaving.abort();
      observer.disconnect();
    };
  }, []);
}
