import { devices } from "@playwright/test";

export const DESK = { viewport: { width: 1440, height: 900 }, userAgent: devices["Desktop Chrome"].userAgent };
export const PHONE = { viewport: { width: 390, height: 844 }, userAgent: devices["Pixel 7"].userAgent, hasTouch: true, isMobile: true };
