// Empty on purpose: phones show a notification only through a service worker's registration.
