import { defineConfig } from "vite";

export default defineConfig({
  base: "./", // A proxy may serve the page under a sub-path.
  build: {
    // The iPhone 8 and X get no iOS after 16. Newer syntax and CSS, such as nesting, are rewritten.
    target: ["safari16", "ios16", "chrome111", "firefox121"],
    // The content policy allows no font or script in a data: address.
    assetsInlineLimit: 0,
    // Swagger UI, which only /docs loads.
    chunkSizeWarningLimit: 2000,
    rolldownOptions: { input: ["index.html", "docs.html"] },
  },
});
