<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="cage11"/>
  <Parameter name="Plan" type="string" value="sweeps"/>
  <Parameter name="Most Iterations" type="int" value="24"/>
</ParameterList>
