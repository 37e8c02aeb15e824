"""Fields, tables and dialogs that know nothing of capnograms."""
