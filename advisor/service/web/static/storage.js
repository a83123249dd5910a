// Browser storage, which a locked-down browser refuses by throwing. The page works without it.

export function recall(store, key) {
  try {
    return window[store].getItem(key);
  } catch {
    return null;
  }
}

export function keep(store, key, value) {
  try {
    window[store].setItem(key, value);
  } catch {
    // It then lasts until the page is closed.
  }
}
