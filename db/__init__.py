"""The run database: schema, migrations, writing and querying."""
