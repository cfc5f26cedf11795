<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="wang4"/>
  <Parameter name="Plan" type="string" value="multigrid"/>
  <Parameter name="Form" type="string" value="Aggregation"/>
  <Parameter name="Most Iterations" type="int" value="16"/>
  <Parameter name="Most Abandoned Iterations" type="int" value="110"/>
</ParameterList>
