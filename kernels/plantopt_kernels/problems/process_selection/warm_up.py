"""A synthetic case base of a common size. The server compiles its shapes as it starts."""

from plantopt.api.process_selection.v1 import process_selection_pb2 as api


def requests() -> list[api.SolveRequest]:
    instance = api.Instance(attributes=[api.Attribute(id="roughness", better=api.BETTER_LOWER)])
    for query in map(str, range(12)):
        instance.queries.add(id=query, material="steel", shape=query)
        instance.requirements.add(query_id=query, attribute_id="roughness", high=2)
    for case in range(108):
        instance.cases.add(id=str(case), process=str(case % 9), material="steel", shape=str(case // 9))
        instance.values.add(case_id=str(case), attribute_id="roughness", value=1 + case * 7 % 11)
    return [api.SolveRequest(instance=instance, goal=api.Goal(max_process_count=3))]
