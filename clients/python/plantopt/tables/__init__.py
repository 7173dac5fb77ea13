"""Messages as tables: workbooks, CSV folders and JSON, read and written from the proto descriptors."""
