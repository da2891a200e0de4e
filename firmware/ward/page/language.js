// A screen with no locale calls its language "C". That is no language tag, and the chart library would not load.

try {
  Intl.getCanonicalLocales(navigator.language);
} catch {
  Object.defineProperty(navigator, "language", { value: document.documentElement.lang });
}
