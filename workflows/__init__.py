"""One typed function for each job: values and tables in, a result out."""

__all__: list[str] = []
