"""The workbench: a page in the browser, which only asks and shows."""
